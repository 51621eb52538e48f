#include "track/bluetooth.h"

#include <ctype.h>
#include <endian.h>
#include <poll.h>
#include <sys/socket.h>
#include <systemd/sd-bus.h>
#include <unistd.h>

#define BLUEZ "org.bluez"
#define DEVICE BLUEZ ".Device1"
#define HID_PROFILE "00001124-0000-1000-8000-00805f9b34fb"
#define OUTPUT_PREFIX "bluez_output."

enum { MOST_ADAPTERS = 8, PATH_SIZE = 64, ANSWER_MICROSECONDS = 500000 };

/* The kernel's interface, for which it installs no header. */
enum { PROTOCOL_L2CAP = 0, LEVEL_BLUETOOTH = 274, OPTION_SECURITY = 4, SECURITY_ENCRYPTED = 2 };

struct l2cap_address {
    sa_family_t family;
    uint16_t psm;
    uint8_t device[6];
    uint16_t channel;
    uint8_t type;
};

void bluetooth_address_of(const char *output, char address[ADDRESS_SIZE])
{
    bool is_one = strncmp(output, OUTPUT_PREFIX, strlen(OUTPUT_PREFIX)) == 0;
    for (size_t i = 0; is_one && i < ADDRESS_SIZE - 1; i++) {
        const unsigned char letter = (unsigned char)output[strlen(OUTPUT_PREFIX) + i];
        is_one = i % 3 == 2 ? letter == '_' || letter == ':' : isxdigit(letter) != 0;
        address[i] = (char)(i % 3 == 2 ? ':' : letter >= 'a' ? letter - 'a' + 'A' : letter);
    }
    address[is_one ? ADDRESS_SIZE - 1 : 0] = '\0';
}

/* Returns the system's bus if a device of that address is connected, with its path; else NULL. */
static sd_bus *find_device(const char *address, char path[PATH_SIZE])
{
    sd_bus *bus = NULL;
    if (sd_bus_open_system(&bus) < 0)
        return NULL;
    sd_bus_set_method_call_timeout(bus, ANSWER_MICROSECONDS);
    for (int adapter = 0, result = 0; adapter < MOST_ADAPTERS && result != -ETIMEDOUT; adapter++) {
        int is_connected = 0;
        format_text(path, PATH_SIZE, "/org/bluez/hci%d/dev_%s", adapter, address);
        for (char *colon; (colon = strchr(path, ':'));)
            *colon = '_';
        result = sd_bus_get_property_trivial(bus, BLUEZ, path, DEVICE, "Connected", NULL, 'b',
                                             &is_connected);
        if (result >= 0 && is_connected)
            return bus;
    }
    return sd_bus_close_unref(bus);
}

int bluetooth_connect_hid(const char *address)
{
    char path[PATH_SIZE], **profiles = NULL;
    sd_bus *bus = find_device(address, path);
    int result = bus ? sd_bus_get_property_strv(bus, BLUEZ, path, DEVICE, "UUIDs", NULL, &profiles)
                     : -ENODEV;
    bool is_offered = false;
    for (char **profile = profiles; profile && *profile; free(*profile++))
        is_offered |= strcmp(*profile, HID_PROFILE) == 0;
    free(profiles);
    if (result >= 0)
        result = is_offered
                     ? sd_bus_call_method_async(bus, NULL, BLUEZ, path, DEVICE, "ConnectProfile",
                                                NULL, NULL, "s", HID_PROFILE)
                     : -ENOTSUP;
    sd_bus_flush_close_unref(bus);
    return result < 0 ? result : 0;
}

static struct l2cap_address place_of(const char *address, unsigned psm)
{
    struct l2cap_address place = {AF_BLUETOOTH, htole16((uint16_t)psm)};
    for (size_t i = 0; i < sizeof place.device && strlen(address) == ADDRESS_SIZE - 1; i++)
        place.device[sizeof place.device - 1 - i] = (uint8_t)strtoul(address + 3 * i, NULL, 16);
    return place;
}

/* Left to itself, the kernel takes the first adapter, which need not be the one that has the link.
 */
static struct l2cap_address adapter_for(const char *address)
{
    char path[PATH_SIZE], *own = NULL;
    sd_bus *bus = find_device(address, path);
    if (bus) {
        *strrchr(path, '/') = '\0';
        sd_bus_get_property_string(bus, BLUEZ, path, BLUEZ ".Adapter1", "Address", NULL, &own);
    }
    const struct l2cap_address place = place_of(own ? own : "", 0);
    free(own);
    sd_bus_close_unref(bus);
    return place;
}

int bluetooth_dial(const char *address, unsigned psm)
{
    static const uint8_t security[2] = {SECURITY_ENCRYPTED};
    const struct l2cap_address from = adapter_for(address), to = place_of(address, psm);
    const int fd =
        socket(AF_BLUETOOTH, SOCK_SEQPACKET | SOCK_NONBLOCK | SOCK_CLOEXEC, PROTOCOL_L2CAP);
    if (fd >= 0 && bind(fd, (const struct sockaddr *)&from, sizeof from) == 0 &&
        setsockopt(fd, LEVEL_BLUETOOTH, OPTION_SECURITY, security, sizeof security) == 0 &&
        (connect(fd, (const struct sockaddr *)&to, sizeof to) == 0 || errno == EINPROGRESS))
        return fd;
    const int cause = errno;
    if (fd >= 0)
        close(fd);
    return -cause;
}

int bluetooth_has_answered(int fd)
{
    struct pollfd wait = {fd, POLLOUT, 0};
    int cause = 0;
    if (poll(&wait, 1, 0) < 1)
        return 0;
    getsockopt(fd, SOL_SOCKET, SO_ERROR, &cause, &(socklen_t){sizeof cause});
    return cause ? -cause : wait.revents & POLLHUP ? -ECONNRESET : 1;
}
