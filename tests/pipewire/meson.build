if pipewire.found()
  executable('fake-device', 'fake_device.c', dependencies: pipewire)
endif
