#pragma once

// The C that makes an exported model a co-simulation slave of FMI 2.0 (sections 2.1 and 4.2 of the
// standard).

namespace modcomb::detail {

/// The few types that it needs, for a build where the standard's own headers are not at hand.
inline constexpr const char* fmi_types = R"(#include <stddef.h>
typedef void *fmi2Component, *fmi2FMUstate;
typedef unsigned int fmi2ValueReference;
typedef double fmi2Real;
typedef int fmi2Integer, fmi2Boolean;
typedef const char *fmi2String;
typedef char fmi2Byte;
typedef enum { fmi2OK, fmi2Warning, fmi2Discard, fmi2Error } fmi2Status;
typedef enum { fmi2ModelExchange, fmi2CoSimulation } fmi2Type;
typedef int fmi2StatusKind;
typedef struct {
  void (*logger)(void *, fmi2String, fmi2Status, fmi2String, fmi2String, ...);
  void (*unused[3])(void);
  void *componentEnvironment;
} fmi2CallbackFunctions;
#pragma GCC visibility push(default)
)";

/// $0 is the prefix, $1 the same in capitals, $2 the GUID, $3 the time step, $4 the length of z,
/// and $5 the first inputs.
inline constexpr const char* fmu_source =
    R"(/* The model of $0.h as a co-simulation slave of FMI 2.0.
 *
 * The model samples its inputs at the start of each of its rows, and holds its outputs within one.
 * The communication step may have any length. */

#include "$0.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "fmi2Functions.h"

/* The value references are those of the inputs, the outputs, and the starting states. */
enum { first_output = $1_INPUTS, first_start = $1_INPUTS + $1_OUTPUTS, references = first_start + $4 };

static const double time_step = $3;

/* All that changes. C has no empty arrays, so those of the inputs have one entry more. */
typedef struct {
  $0_state model;
  double start[$4];
  double inputs[$1_INPUTS + 1];
  $0_real sampled[$1_INPUTS + 1];
  int has_sampled; /* in the present row */
  int is_running;
  double start_time, rows;
} Values;

typedef struct {
  Values values;
  double outputs[$1_OUTPUTS];
  int has_outputs;
  fmi2CallbackFunctions callbacks;
  char name[];
} Slave;

static fmi2Status fail(const Slave *slave, const char *message)
{
  if (slave != NULL && slave->callbacks.logger != NULL) {
    slave->callbacks.logger(slave->callbacks.componentEnvironment, slave->name, fmi2Error,
                            "logStatusError", "%s", message);
  }
  return fmi2Error;
}

static void sample(Values *values)
{
  for (int i = 0; !values->has_sampled && i < first_output; ++i) {
    values->sampled[i] = ($0_real)values->inputs[i];
  }
  values->has_sampled = 1;
}

/* Takes the present row's step on a copy, and returns whether its outputs are finite. */
static int find_outputs(Slave *slave)
{
  Values copy = slave->values;
  $0_real outputs[$1_OUTPUTS];
  slave->has_outputs = 1;
  sample(&copy);
  $0_step(&copy.model, copy.sampled, outputs);
  for (int i = 0; i < $1_OUTPUTS; ++i) {
    slave->outputs[i] = outputs[i];
    if (!isfinite(outputs[i])) slave->has_outputs = 0;
  }
  return slave->has_outputs;
}

const char *fmi2GetTypesPlatform(void) { return "default"; }
const char *fmi2GetVersion(void) { return "2.0"; }

fmi2Status fmi2Reset(fmi2Component c)
{
  static const double usual_inputs[] = {$5};
  Slave *const slave = c;
  memset(&slave->values, 0, sizeof slave->values);
  $0_start(&slave->values.model);
  for (int i = 0; i < $4; ++i) slave->values.start[i] = slave->values.model.z[i];
  memcpy(slave->values.inputs, usual_inputs, sizeof usual_inputs);
  slave->has_outputs = 0;
  return fmi2OK;
}

fmi2Component fmi2Instantiate(fmi2String name, fmi2Type type, fmi2String guid, fmi2String resources,
                              const fmi2CallbackFunctions *callbacks, fmi2Boolean visible,
                              fmi2Boolean logging)
{
  Slave *const slave = name != NULL ? calloc(1, sizeof(Slave) + strlen(name) + 1) : NULL;
  (void)resources, (void)visible, (void)logging;
  if (slave == NULL) return NULL;
  strcpy(slave->name, name);
  if (callbacks != NULL) memcpy(&slave->callbacks, callbacks, sizeof *callbacks);
  if (type != fmi2CoSimulation || guid == NULL || strcmp(guid, "$2") != 0) {
    fail(slave, "expected co-simulation, and the GUID of this FMU's modelDescription.xml");
    free(slave);
    return NULL;
  }
  fmi2Reset(slave);
  return slave;
}

void fmi2FreeInstance(fmi2Component c) { free(c); }

fmi2Status fmi2SetupExperiment(fmi2Component c, fmi2Boolean has_tolerance, fmi2Real tolerance,
                               fmi2Real start_time, fmi2Boolean has_stop_time, fmi2Real stop_time)
{
  (void)has_tolerance, (void)tolerance, (void)has_stop_time, (void)stop_time;
  ((Slave *)c)->values.start_time = start_time;
  return fmi2OK;
}

fmi2Status fmi2ExitInitializationMode(fmi2Component c)
{
  ((Slave *)c)->values.is_running = 1;
  return fmi2OK;
}

fmi2Status fmi2GetReal(fmi2Component c, const fmi2ValueReference vr[], size_t count, fmi2Real value[])
{
  Slave *const slave = c;
  for (size_t i = 0; i < count; ++i) {
    const int at = vr[i] < references ? (int)vr[i] : -1;
    if (at < 0) return fail(slave, "no variable has this value reference");
    if (at >= first_start) {
      value[i] = slave->values.start[at - first_start];
    } else if (at < first_output) {
      value[i] = slave->values.inputs[at];
    } else if (slave->has_outputs || find_outputs(slave)) {
      value[i] = slave->outputs[at - first_output];
    } else {
      return fail(slave, "the model's outputs are not finite");
    }
  }
  return fmi2OK;
}

fmi2Status fmi2SetReal(fmi2Component c, const fmi2ValueReference vr[], size_t count,
                       const fmi2Real value[])
{
  Slave *const slave = c;
  slave->has_outputs = 0;
  for (size_t i = 0; i < count; ++i) {
    const int at = vr[i] < references ? (int)vr[i] : -1;
    if (!isfinite(value[i])) return fail(slave, "a value to set is not finite");
    if (at >= 0 && at < first_output) {
      slave->values.inputs[at] = value[i];
    } else if (at >= first_start && !slave->values.is_running) {
      slave->values.start[at - first_start] = value[i];
      slave->values.model.z[at - first_start] = ($0_real)value[i];
    } else {
      return fail(slave, "only inputs can be set, and starting states before the simulation");
    }
  }
  return fmi2OK;
}

fmi2Status fmi2DoStep(fmi2Component c, fmi2Real time, fmi2Real length, fmi2Boolean is_final)
{
  Slave *const slave = c;
  Values *const values = &slave->values;
  const double end = (time + length - values->start_time) / time_step; /* in rows */
  const double rounding = 1e-4;
  $0_real outputs[$1_OUTPUTS];
  (void)is_final;
  if (!values->is_running) return fail(slave, "a step came before the initialisation had ended");
  if (!(length > 0 && isfinite(end))) return fail(slave, "expected a finite step above 0");
  for (; values->rows + 1 <= end + rounding; ++values->rows) {
    sample(values);
    $0_step(&values->model, values->sampled, outputs);
    values->has_sampled = 0;
  }
  if (end > values->rows + rounding) sample(values);
  slave->has_outputs = 0;
  return fmi2OK;
}

/* A saved state is a copy of the values. */

fmi2Status fmi2DeSerializeFMUstate(fmi2Component c, const fmi2Byte bytes[], size_t size,
                                   fmi2FMUstate *state)
{
  if (size != sizeof(Values)) return fail(c, "a saved state has the wrong size");
  if ((*state = malloc(size)) == NULL) return fail(c, "there is no memory for a saved state");
  memcpy(*state, bytes, size);
  return fmi2OK;
}

fmi2Status fmi2GetFMUstate(fmi2Component c, fmi2FMUstate *state)
{
  const Values *const values = &((Slave *)c)->values;
  if (*state == NULL) return fmi2DeSerializeFMUstate(c, (const fmi2Byte *)values, sizeof *values, state);
  memcpy(*state, values, sizeof *values);
  return fmi2OK;
}

fmi2Status fmi2SetFMUstate(fmi2Component c, fmi2FMUstate state)
{
  Slave *const slave = c;
  if (state == NULL) return fail(slave, "the saved state is null");
  memcpy(&slave->values, state, sizeof slave->values);
  slave->has_outputs = 0;
  return fmi2OK;
}

fmi2Status fmi2FreeFMUstate(fmi2Component c, fmi2FMUstate *state)
{
  (void)c;
  if (state != NULL) free(*state), *state = NULL;
  return fmi2OK;
}

fmi2Status fmi2SerializedFMUstateSize(fmi2Component c, fmi2FMUstate state, size_t *size)
{
  (void)c, (void)state;
  *size = sizeof(Values);
  return fmi2OK;
}

fmi2Status fmi2SerializeFMUstate(fmi2Component c, fmi2FMUstate state, fmi2Byte bytes[], size_t size)
{
  if (size < sizeof(Values)) return fail(c, "there is too little room for a saved state");
  memcpy(bytes, state, sizeof(Values));
  return fmi2OK;
}
)";

/// The functions that the standard demands, and that have nothing to do here.
inline constexpr const char* fmu_idle_functions = R"(
/* The standard demands these too, though they have nothing to do here. */

fmi2Status fmi2EnterInitializationMode(fmi2Component c) { return (void)c, fmi2OK; }
fmi2Status fmi2Terminate(fmi2Component c) { return (void)c, fmi2OK; }
fmi2Status fmi2CancelStep(fmi2Component c) { return fail(c, "no step is ever pending"); }

fmi2Status fmi2SetDebugLogging(fmi2Component c, fmi2Boolean on, size_t count, const fmi2String names[])
{
  return (void)c, (void)on, (void)count, (void)names, fmi2OK;
}

#define NO_VARIABLES(function, Type) \
  fmi2Status function(fmi2Component c, const fmi2ValueReference vr[], size_t count, Type value[]) \
  { \
    return (void)vr, (void)value, count == 0 ? fmi2OK : fail(c, "all variables are Real"); \
  }
NO_VARIABLES(fmi2GetInteger, fmi2Integer)
NO_VARIABLES(fmi2GetBoolean, fmi2Boolean)
NO_VARIABLES(fmi2GetString, fmi2String)
NO_VARIABLES(fmi2SetInteger, const fmi2Integer)
NO_VARIABLES(fmi2SetBoolean, const fmi2Boolean)
NO_VARIABLES(fmi2SetString, const fmi2String)

#define NO_DERIVATIVES(function, Type) \
  fmi2Status function(fmi2Component c, const fmi2ValueReference vr[], size_t count, \
                      const fmi2Integer order[], Type value[]) \
  { \
    return (void)vr, (void)order, (void)value, count == 0 ? fmi2OK : fail(c, "no derivatives"); \
  }
NO_DERIVATIVES(fmi2SetRealInputDerivatives, const fmi2Real)
NO_DERIVATIVES(fmi2GetRealOutputDerivatives, fmi2Real)

fmi2Status fmi2GetDirectionalDerivative(fmi2Component c, const fmi2ValueReference of[], size_t of_count,
                                        const fmi2ValueReference by[], size_t by_count,
                                        const fmi2Real seed[], fmi2Real result[])
{
  (void)of, (void)of_count, (void)by, (void)by_count, (void)seed, (void)result;
  return fail(c, "no derivatives");
}

#define NO_STATUS(function, Type) \
  fmi2Status function(fmi2Component c, const fmi2StatusKind kind, Type *value) \
  { \
    return (void)c, (void)kind, (void)value, fmi2Discard; \
  }
NO_STATUS(fmi2GetStatus, fmi2Status)
NO_STATUS(fmi2GetRealStatus, fmi2Real)
NO_STATUS(fmi2GetIntegerStatus, fmi2Integer)
NO_STATUS(fmi2GetBooleanStatus, fmi2Boolean)
NO_STATUS(fmi2GetStringStatus, fmi2String)
)";

}  // namespace modcomb::detail
