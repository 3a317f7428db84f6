/* B-dot in C: the dipole that opposes the turning of the field's direction in body axes.
 * `cosat codegen detumble-c controller` shows the header, which each run makes anew. */
#include <math.h>

#include "cosat_controller.h"

static const double timeout = 5.0; /* seconds with no new reading, after which the coils are off */

static controller_inputs last;

static double norm(const double v[3]) { return sqrt(v[0] * v[0] + v[1] * v[1] + v[2] * v[2]); }

const char *controller_initialize(const controller_inputs *in, controller_outputs *out) {
    (void)out;
    last = *in;
    return NULL;
}

const char *controller_step(double t, double dt, const controller_inputs *in,
                            controller_outputs *out) {
    bool has_both = in->has.field && last.has.field;
    double since = in->stamp.field - last.stamp.field;
    double strength = norm(in->field), last_strength = norm(last.field);
    if (has_both && since == 0) {
        out->skip.dipole = t + dt - in->stamp.field <= timeout; /* the last command stands */
        return NULL;
    }
    for (int axis = 0; axis < 3 && has_both && strength * last_strength > 0; axis++) {
        double turn = in->field[axis] / strength - last.field[axis] / last_strength;
        out->dipole[axis] = -in->gain / strength / since * turn;
    }
    last = *in;
    return NULL;
}

void controller_finalize(void) {}
