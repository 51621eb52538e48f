#include "support.h"
#include "text/text.h"
#include "track/descriptor.h"

static uint8_t bytes[LARGEST_DESCRIPTOR];
static size_t size;
static struct hid_descriptor parsed;
static const struct hid_layout *const layout = parsed.layouts;

static void add_hex(const char *text)
{
    for (char *end;; text = end) {
        const unsigned long byte = strtoul(text, &end, 16);
        if (end == text)
            return;
        bytes[size++] = (uint8_t)byte;
    }
}

static void add_file(const char *name)
{
    char path[PATH_MAX];
    struct text text = {0};
    format_text(path, sizeof path, "%s/%s.hex", DESCRIPTORS_FOLDER, name);
    ck_assert_int_eq(text_open(&text, path, NULL), 0);
    for (const char *line; (line = text_next_line(&text));)
        add_hex(line);
    text_close(&text);
}

static bool parse(void)
{
    return descriptor_parse(&parsed, bytes, size);
}

static void assert_field(const struct hid_field *field, unsigned report, unsigned offset_bits,
                         unsigned bits)
{
    ck_assert_uint_eq(field->report, report);
    ck_assert_uint_eq(field->offset_bits, offset_bits);
    ck_assert_uint_eq(field->bits, bits);
}

START_TEST(the_example_is_read_as_its_specification_explains_it)
{
    add_file("example");
    ck_assert(parse() && parsed.count == 1 && parsed.numbered && !parsed.other_devices);
    assert_field(&layout->description, 2, 0, 8);
    ck_assert_uint_eq(layout->description_bytes, 23);
    ck_assert_uint_eq(layout->description.report_bytes, 39);
    assert_field(&layout->reporting.field, 1, 0, 1);
    assert_field(&layout->power.field, 1, 1, 1);
    assert_field(&layout->interval, 1, 2, 6);
    ck_assert(layout->reporting.on == 1 && layout->power.on == 1 && !layout->transport.field.bits);
    ck_assert_int_eq(field_nearest(&layout->interval, 0.02), 7); /* 10 + 7 * 90 / 63 ms */

    /* A quarter turn about the right ear's axis, at 16 rad/s about the nose's. */
    uint8_t report[] = {1, 0x00, 0x40, 0, 0, 0, 0, 0, 0, 0x00, 0x40, 0, 0, 200};
    struct hid_sample sample;
    ck_assert(sample_read(layout, true, report, sizeof report, &sample));
    ck_assert_double_lt(angle_between(sample.pose, quaternion_from_angles(0, 90, 0)), 1e-4);
    ck_assert_double_eq_tol(sample.velocity.x, 16, 1e-3);
    ck_assert_int_eq(sample.resets, 200);

    ck_assert(!sample_read(layout, true, report, sizeof report - 1, &sample));
    report[2] = 0x80; /* -32768 is outside the range. */
    ck_assert(!sample_read(layout, true, report, sizeof report, &sample));
    report[2] = 0;
    report[0] = 2;
    ck_assert(!sample_read(layout, true, report, sizeof report, &sample));
}
END_TEST

START_TEST(numbers_sizes_and_scales_come_from_the_descriptor)
{
    add_file("unusual");
    ck_assert(parse() && !parsed.other_devices);
    assert_field(&layout->description, 9, 128, 8);
    assert_field(&layout->resets, 7, 0, 3);
    assert_field(&layout->velocity[2], 7, 29, 12);
    assert_field(&layout->rotation[2], 7, 81, 20);
    ck_assert_double_eq_tol(layout->velocity[0].scale, 0.01, 1e-12);
    ck_assert_double_eq_tol(layout->rotation[0].scale * 0xfffff, 8, 1e-9);
    ck_assert_double_eq_tol(layout->rotation[0].shift, -4, 1e-9);
    ck_assert(layout->power.on == 1 && layout->power.off == 3 && layout->reporting.off == 2);
    ck_assert_int_eq(layout->transport.on, 1);
    ck_assert_int_eq(field_nearest(&layout->interval, 0.02), 400);
}
END_TEST

START_TEST(an_interval_of_nothing_is_never_asked_for)
{
    const struct hid_field whole_seconds = {.bits = 8, .high = 255, .scale = 1};
    ck_assert_int_eq(field_nearest(&whole_seconds, 0.02), 1);
}
END_TEST

START_TEST(each_version_of_the_protocol_has_its_layout)
{
    add_file("example");
    add_file("unusual");
    ck_assert(parse() && parsed.count == 2);
    ck_assert(layout[0].rotation[0].report == 1 && layout[1].rotation[0].report == 7);
}
END_TEST

START_TEST(a_keyboard_is_seen_however_it_is_written)
{
    static const char *const others[] = {
        "05 01 09 06 a1 01 85 03 05 07 19 00 29 65 75 08 95 06 81 00 c0",
        "0b 06 00 01 00 a1 01 85 03 81 00 c0",                /* a usage that names its page */
        "05 0c 09 01 a1 01 85 03 19 00 29 65 05 07 81 00 c0", /* a page that comes afterwards */
        "05 0c 09 01 a1 01 85 03 2b 01 00 0c 00 81 00 c0",    /* a range from the first page on */
        "06 d0 f1 09 01 a1 01 85 03 09 20 75 08 95 40 81 02 c0", /* a security key */
    };
    for (size_t i = 0; i < COUNT_OF(others); i++) {
        size = 0;
        add_hex(others[i]);
        ck_assert(!parse());
        add_file("example");
        ck_assert_msg(parse() && parsed.other_devices, "'%s' was missed", others[i]);
    }
}
END_TEST

START_TEST(a_descriptor_that_is_cut_or_malformed_is_refused)
{
    static const char *const faults[] = {"c0",
                                         "a1 00",
                                         "b4",
                                         "85 00",
                                         "fe 00 00",
                                         "26 ff",
                                         "75 20 97 ff ff ff ff 81 02",
                                         "a4 a4 a4 a4 a4 a4 a4 a4 a4"};
    add_file("example");
    const size_t whole = size;
    for (size = 0; size < whole; size++)
        ck_assert(!parse());
    for (size_t i = 0; i < COUNT_OF(faults); i++) {
        size = whole;
        add_hex(faults[i]);
        ck_assert_msg(!parse(), "'%s' was taken", faults[i]);
    }
}
END_TEST

SUITE("descriptor", the_example_is_read_as_its_specification_explains_it,
      numbers_sizes_and_scales_come_from_the_descriptor, an_interval_of_nothing_is_never_asked_for,
      each_version_of_the_protocol_has_its_layout, a_keyboard_is_seen_however_it_is_written,
      a_descriptor_that_is_cut_or_malformed_is_refused)
