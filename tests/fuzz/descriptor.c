/* A HID report descriptor. Its own bytes then serve as the device's reports. */
#include "track/descriptor.h"
#include "fuzz.h"
#include "track/follower.h"

/* The report has exactly its declared size, so that the sanitizer sees a field that lies outside.
 */
static void try_feature(const struct hid_field *field, unsigned bytes_on)
{
    uint8_t *report = field->bits ? calloc(field->report_bytes, 1) : NULL;
    if (!report)
        return;
    if (field->report_bytes > LARGEST_REPORT ||
        field->offset_bits + 8 * bytes_on > 8 * field->report_bytes)
        abort();
    field_put(field, report, field_nearest(field, 0.02));
    field_get(field, report);
    free(report);
}

static void try_reports(const struct hid_layout *layout, const uint8_t *data, size_t size)
{
    struct follower follower;
    struct hid_sample sample;
    follower_start(&follower, &(struct following){.settle_seconds = 0.1, .predict_seconds = 0.1});
    for (size_t at = 0; at < min_size(size, 64); at++) {
        const double now = 0.02 * (double)at;
        const uint8_t *bytes = data + size - 1 - at;
        if (!sample_read(layout, false, bytes, at + 1, &sample))
            continue;
        follower_report(&follower, &(struct head_report){sample.pose, sample.velocity, at % 5 == 0},
                        now);
        follower_step(&follower, now + 0.01);
        if (!(fabs(quaternion_dot(follower.pose, follower.pose) - 1) < 1e-6))
            abort();
    }
    sample_read(layout, true, data, size, &sample);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct hid_descriptor descriptor;
    if (!descriptor_parse(&descriptor, data, size))
        return 0;
    for (unsigned i = 0; i < descriptor.count; i++) {
        const struct hid_layout *layout = &descriptor.layouts[i];
        try_feature(&layout->description, layout->description_bytes);
        try_feature(&layout->identity, layout->identity_bytes);
        try_feature(&layout->interval, 0);
        try_feature(&layout->reporting.field, 0);
        try_feature(&layout->power.field, 0);
        try_feature(&layout->transport.field, 0);
        try_reports(layout, data, size);
    }
    return 0;
}
