/* An FMU for FMI 2 and 3 that only keeps what it is given. Reference 100 + r reads reference r. */
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { STOPS_AT = 80, QUITS, TOLERANCE = 90, TIME, STEP, CONFIGURED, RESOURCES };
static double numbers[100][16];
static char *texts[100][16];
static bool is_configuring;

#define EACH(count) for (size_t i = 0; i < count; i++)
#define ACCESS_2(name, type, store, keep)                                                         \
    int fmi2Get##name(void *c, unsigned *r, size_t n, type *v) {                                  \
        EACH(n) v[i] = store[r[i] % 100][0];                                                      \
        return 0;                                                                                 \
    }                                                                                             \
    int fmi2Set##name(void *c, unsigned *r, size_t n, type *v) {                                  \
        EACH(n) store[r[i]][0] = keep(v[i]);                                                      \
        return 0;                                                                                 \
    }
#define ACCESS_3(name, type, store, keep)                                                         \
    int fmi3Get##name(void *c, unsigned *r, size_t n, type *v, size_t count) {                    \
        EACH(count) v[i] = store[r[i % n] % 100][i / n];                                          \
        return 0;                                                                                 \
    }                                                                                             \
    int fmi3Set##name(void *c, unsigned *r, size_t n, type *v, size_t count) {                    \
        EACH(count) store[r[i % n]][i / n] = keep(v[i]);                                          \
        numbers[CONFIGURED][0] += is_configuring;                                                 \
        return 0;                                                                                 \
    }
ACCESS_2(Real, double, numbers, )
ACCESS_2(Integer, int, numbers, )
ACCESS_2(String, char *, texts, strdup)
ACCESS_3(Float64, double, numbers, )
ACCESS_3(Float32, float, numbers, )
ACCESS_3(UInt8, uint8_t, numbers, )
ACCESS_3(Int64, int64_t, numbers, )
ACCESS_3(UInt64, uint64_t, numbers, )
ACCESS_3(String, char *, texts, strdup)

void *fmi2Instantiate(char *name, int kind, char *guid, char *resources) {
    texts[RESOURCES][0] = strdup(resources);
    return numbers;
}

void *fmi3InstantiateCoSimulation(char *name, char *token, char *resources) {
    texts[RESOURCES][0] = strdup(resources);
    return strcmp(token, "wanders") || !chdir(resources) ? numbers : NULL;
}

int fmi2SetupExperiment(void *c, int has_tolerance, double tolerance) {
    numbers[TOLERANCE][0] = has_tolerance ? tolerance : -1;
    return 0;
}

int fmi3EnterInitializationMode(void *c, bool has_tolerance, double tolerance) {
    return fmi2SetupExperiment(c, has_tolerance, tolerance);
}

int fmi3EnterConfigurationMode(void *c) { return is_configuring = true, 0; }
int fmi3ExitConfigurationMode(void *c) { return is_configuring = false, 0; }

/* Returns whether it stopped. */
static bool step(double t, double dt) {
    numbers[TIME][0] = t;
    numbers[STEP][0] = dt;
    return numbers[STOPS_AT][0] && numbers[STOPS_AT][0] <= t + dt;
}

int fmi2DoStep(void *c, double t, double dt) { return step(t, dt) ? 2 : 0; }
int fmi2GetBooleanStatus(void *c, int kind, int *v) { return *v = numbers[QUITS][0], 0; }
int fmi2GetRealStatus(void *c, int kind, double *v) { return *v = numbers[STOPS_AT][0], 0; }

int fmi3DoStep(void *c, double t, double dt, bool no_return, bool *has_event, bool *quits,
               bool *is_early, double *reached) {
    bool has_stopped = step(t, dt);
    *quits = has_stopped && numbers[QUITS][0];
    *is_early = has_stopped && !*quits;
    *reached = has_stopped ? numbers[STOPS_AT][0] : t + dt;
    return 0;
}
