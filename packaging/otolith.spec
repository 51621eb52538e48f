%global app_id org.otolith.Otolith
%global __provides_exclude_from ^%{_libdir}/(alsa-lib|pipewire-0\\.3)/

Name:           otolith
Version:        0.2.0
Release:        1%{?dist}
Summary:        Spatial audio for headphones, with a place for every app
# The sources are under the first, the built-in head under the second, and FFTW under the third.
License:        MIT AND CC-BY-4.0 AND GPL-2.0-or-later
Source0:        %{name}-%{version}.tar.gz

BuildRequires:  desktop-file-utils
BuildRequires:  gcc
BuildRequires:  libappstream-glib
BuildRequires:  meson >= 1.0
BuildRequires:  scdoc
BuildRequires:  systemd-rpm-macros
BuildRequires:  hdf5-devel
BuildRequires:  pkgconfig(alsa)
BuildRequires:  pkgconfig(fftw3f)
BuildRequires:  pkgconfig(gtk4) >= 4.8
BuildRequires:  pkgconfig(libadwaita-1) >= 1.2
BuildRequires:  pkgconfig(libcjson)
BuildRequires:  pkgconfig(libcurl) >= 7.85
BuildRequires:  pkgconfig(liblo)
BuildRequires:  pkgconfig(libmysofa)
BuildRequires:  pkgconfig(libpipewire-0.3) >= 0.3.65
BuildRequires:  pkgconfig(libsystemd)
BuildRequires:  pkgconfig(libzip)
BuildRequires:  pkgconfig(ncursesw)
BuildRequires:  pkgconfig(qhull_r)
BuildRequires:  pkgconfig(sndfile)
BuildRequires:  pkgconfig(soxr)

Recommends:     /usr/bin/ffmpeg
# It has the KEMAR head.
Recommends:     mysofa
Suggests:       %{name}-gui

%description
Otolith plays stereo and surround from virtual loudspeakers outside the head.

This package has the otolith command, the PipeWire module, the ALSA plugin and
the library. Run "otolith enable" to turn it on.

%package gui
Summary:        The window of Otolith, spatial audio for headphones
Requires:       %{name}%{?_isa} = %{version}-%{release}
Requires:       hicolor-icon-theme

%description gui
This package has the window, in which you turn Otolith on, drag your apps
round your head, and set up your headphones and the room.

%package devel
Summary:        Development files for the Otolith library
Requires:       %{name}%{?_isa} = %{version}-%{release}

%description devel
This package has the header, the pkg-config file and an example.

%prep
%autosetup

%build
%meson -Dgui=enabled -Dpipewire=enabled -Dtests=disabled
%meson_build

%install
%meson_install

%check
desktop-file-validate %{buildroot}%{_datadir}/applications/%{app_id}.desktop
appstream-util validate-relax --nonet %{buildroot}%{_metainfodir}/%{app_id}.metainfo.xml

# No scriptlet enables the unit. Installing changes nobody's sound: each user runs "otolith enable".

%files
%license LICENSE
%doc CHANGELOG.md README.md docs
%config(noreplace) %{_sysconfdir}/alsa/conf.d/50-otolith.conf
%{_bindir}/otolith
%{_datadir}/otolith/
%{_libdir}/alsa-lib/libasound_module_pcm_otolith.so
%{_libdir}/libotolith.so.0{,.*}
%{_libdir}/pipewire-0.3/libpipewire-module-otolith.so
%{_libexecdir}/otolith/
%{_mandir}/man1/otolith.1*
%{_mandir}/man5/otolith.conf.5*
%{_mandir}/man7/otolith-{alsa,pipewire}.7*
%{_prefix}/lib/udev/otolith-head-tracker
%{_udevrulesdir}/70-otolith-head-tracker.rules
%{_userunitdir}/otolith.service
%{bash_completions_dir}/otolith
%{fish_completions_dir}/otolith.fish
%{zsh_completions_dir}/_otolith

%files gui
%{_bindir}/otolith-gui
%{_datadir}/applications/%{app_id}.desktop
%{_datadir}/icons/hicolor/*/apps/%{app_id}*.svg
%{_mandir}/man1/otolith-gui.1*
%{_metainfodir}/%{app_id}.metainfo.xml

%files devel
%doc examples/circle.c
%{_includedir}/otolith.h
%{_libdir}/libotolith.so
%{_libdir}/pkgconfig/otolith.pc

%changelog
* Thu Dec 31 2026 The Otolith authors <otolith@example.org> - 0.2.0-1
- First RPM package
