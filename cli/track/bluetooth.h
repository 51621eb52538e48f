/* What trackers need of Bluetooth: from BlueZ, and from the kernel. */
#pragma once

#include "base/base.h"

enum { ADDRESS_SIZE = sizeof "AA:BB:CC:DD:EE:FF" };

/* From the name of a PipeWire node, in capitals; "" if it is no Bluetooth output. */
void bluetooth_address_of(const char *output, char address[ADDRESS_SIZE]);

/* Asks BlueZ to connect the HID profile of a device that is connected, and does not wait for that.
 * Returns -ENOTSUP if the device offers none. */
int bluetooth_connect_hid(const char *address);

/* Starts an encrypted L2CAP connection, and returns its socket, which never blocks; or a negative
 * errno. */
int bluetooth_dial(const char *address, unsigned psm);

/* 1 once it is connected, 0 until then, or a negative errno. */
int bluetooth_has_answered(int fd);
