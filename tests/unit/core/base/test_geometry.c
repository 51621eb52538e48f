#include "base/geometry.h"
#include "support.h"

START_TEST(angles_agree_with_atan2_in_every_quadrant_and_on_the_axes)
{
    const double values[] = {-1e300, -3, -1, -1e-300, -0.0, 0, 1e-300, 0.2, 1, 1e300};
    for (size_t y = 0; y < COUNT_OF(values); y++)
        for (size_t x = 0; x < COUNT_OF(values); x++)
            ck_assert_double_eq_tol(angle_of(values[y], values[x]), atan2(values[y], values[x]),
                                    1e-15);
}
END_TEST

SUITE("geometry", angles_agree_with_atan2_in_every_quadrant_and_on_the_axes)
