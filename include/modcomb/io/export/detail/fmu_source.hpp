#pragma once

// The C that makes an exported model an FMU: its instance, the state machine, and the functions
// that both interfaces share (section 2.1 of the FMI 2.0 standard). It follows the model's own
// code, whose prefix is always "model".

namespace modcomb::detail {

/// $0 is the model identifier, $1 the GUID, $2 the sample period in seconds, $3 the length of z, $4
/// the first inputs, and $5 whether it offers co-simulation. It shows $6 parameters and $7 states.
/// $8 is whether z lags a row behind, and $9 the array of the parameters, or any array if there are
/// none.
inline constexpr const char* fmu_instance = R"(
/* The model above as an FMU of FMI 2.0. It samples its inputs at the start of each sample period,
 * and holds its outputs until the next. */

#include <stdlib.h>
#include <string.h>

/* Define FMI2_OVERRIDE_FUNCTION_PREFIX to build a shared library, whose names have no prefix. */
#if !defined(FMI2_FUNCTION_PREFIX) && !defined(FMI2_OVERRIDE_FUNCTION_PREFIX)
#define FMI2_FUNCTION_PREFIX $0_
#endif
#include "fmi2Functions.h"

static const char own_guid[] = "$1";
static const double period = $2; /* in seconds */
static const double first_inputs[] = {$4};
enum { starts = $3, offers_co_simulation = $5, parameter_count = $6, shown_states = $7, is_late = $8 };

/* The value references are those of the inputs, the outputs, the starting states, the parameters, and
 * the present states. */
enum {
  first_output = MODEL_INPUTS, first_start = MODEL_INPUTS + MODEL_OUTPUTS,
  first_state = first_start + starts + parameter_count, references = first_state + shown_states
};

/* The states of the standard's two state machines (sections 3.2.3 and 4.2.4), and sets of them. */
enum {
  instantiated = 1, initializing = 2, event_mode = 4, continuous_mode = 8, step_complete = 16,
  terminated = 32, failed = 64,
  running = event_mode | continuous_mode | step_complete,
  readable = initializing | running | terminated | failed,
  writable = instantiated | initializing | running
};

/* All that changes. C has no empty arrays, so those of the inputs have one entry more. */
typedef struct {
  int mode;
  model_state model; /* at the start of the present period */
  double start[starts + parameter_count];
  double inputs[MODEL_INPUTS + 1];
  model_real sampled[MODEL_INPUTS + 1];
  double start_time, stop_time, time;
  double periods, phase; /* the whole periods since the start, and the time since the last one */
  double earliest_time, completed_time; /* in model exchange */
} Values;

typedef struct {
  Values values;
  model_real outputs[MODEL_OUTPUTS];
  model_real states[shown_states + 1];
  int has_outputs;
  fmi2Type type;
  fmi2CallbackFunctions callbacks;
  char name[];
} Instance;

/* After an error, only fmi2Reset or fmi2SetFMUstate lets the simulation go on. */
static fmi2Status fail(Instance *fmu, const char *function, const char *message)
{
  if (fmu == NULL) return fmi2Error;
  fmu->values.mode = failed;
  if (fmu->callbacks.logger != NULL) {
    fmu->callbacks.logger(fmu->callbacks.componentEnvironment, fmu->name, fmi2Error,
                          "logStatusError", "%s: %s", function, message);
  }
  return fmi2Error;
}

/* These are for functions whose component is named c. */
#define FMU ((Instance *)c)
#define REQUIRE(condition, message) if (c == NULL || !(condition)) return fail(FMU, __func__, message)
#define REQUIRE_MODE(modes) REQUIRE(FMU->values.mode & (modes), "FMI 2.0 does not allow this call in the FMU's present state")

/* How far the master's clock may be off, over an interval of this length, and still mean the same
 * instant. It covers a step that was rounded to a few digits, and the rounding of a large time. */
static double rounding(const Values *values, double interval)
{
  return 1e-4 * fmin(interval, period) + 1e-15 * (fabs(values->start_time) + fabs(values->time));
}

/* Where the model keeps an entry of `start`. */
static model_real *setting(model_state *model, int i)
{
  return i < starts ? model->z + i : model->$9 + (i - starts);
}

static void sample(Instance *fmu)
{
  for (int i = 0; i < first_output; ++i) fmu->values.sampled[i] = (model_real)fmu->values.inputs[i];
  fmu->has_outputs = 0;
}

/* Until the time moves on, the master may still change the inputs of the period that has just begun. */
static void sample_if_due(Instance *fmu)
{
  const Values *const values = &fmu->values;
  if (values->phase <= rounding(values, period) && values->mode != continuous_mode) sample(fmu);
}

/* Steps the model through each period that the phase has completed. */
static void advance(Instance *fmu)
{
  Values *const values = &fmu->values;
  const double count = floor((values->phase + rounding(values, period)) / period);
  for (double done = 0; done < count; ++done) {
    model_step(&values->model, values->sampled, fmu->outputs);
    sample(fmu);
  }
  values->periods += fmax(count, 0);
  values->phase -= fmax(count, 0) * period;
}

/* Takes the present period's step on a copy, and returns whether its outputs are finite. */
static int find_outputs(Instance *fmu)
{
  model_state copied = fmu->values.model;
  model_step(&copied, fmu->values.sampled, fmu->outputs);
  memcpy(fmu->states, is_late ? copied.z : fmu->values.model.z, sizeof fmu->states - sizeof(model_real));
  fmu->has_outputs = 1;
  for (int i = 0; i < MODEL_OUTPUTS; ++i) {
    if (!isfinite(fmu->outputs[i])) fmu->has_outputs = 0;
  }
  return fmu->has_outputs;
}
)";

inline constexpr const char* fmu_common_functions = R"(
const char *fmi2GetTypesPlatform(void) { return "default"; }
const char *fmi2GetVersion(void) { return "2.0"; }

fmi2Status fmi2SetDebugLogging(fmi2Component c, fmi2Boolean on, size_t count, const fmi2String names[])
{
  (void)on, (void)count, (void)names; /* errors are always logged, and nothing else is */
  return c != NULL ? fmi2OK : fmi2Error;
}

fmi2Status fmi2Reset(fmi2Component c)
{
  if (c == NULL) return fmi2Error;
  Values *const values = &FMU->values;
  memset(values, 0, sizeof *values);
  values->mode = instantiated;
  values->stop_time = HUGE_VAL;
  model_start(&values->model);
  for (int i = 0; i < starts + parameter_count; ++i) values->start[i] = *setting(&values->model, i);
  memcpy(values->inputs, first_inputs, sizeof first_inputs);
  sample(FMU);
  return fmi2OK;
}

fmi2Component fmi2Instantiate(fmi2String name, fmi2Type type, fmi2String guid, fmi2String resources,
                              const fmi2CallbackFunctions *callbacks, fmi2Boolean visible,
                              fmi2Boolean logging)
{
  Instance *const fmu = name != NULL ? calloc(1, sizeof(Instance) + strlen(name) + 1) : NULL;
  const int is_offered = type == fmi2ModelExchange || (type == fmi2CoSimulation && offers_co_simulation);
  (void)resources, (void)visible, (void)logging;
  if (fmu == NULL) return NULL;
  strcpy(fmu->name, name);
  fmu->type = type;
  if (callbacks != NULL) memcpy(&fmu->callbacks, callbacks, sizeof *callbacks);
  if (!is_offered || guid == NULL || strcmp(guid, own_guid) != 0) {
    fail(fmu, __func__, "expected an interface and the GUID of this FMU's modelDescription.xml");
    free(fmu);
    return NULL;
  }
  fmi2Reset(fmu);
  return fmu;
}

void fmi2FreeInstance(fmi2Component c) { free(c); }

fmi2Status fmi2SetupExperiment(fmi2Component c, fmi2Boolean has_tolerance, fmi2Real tolerance,
                               fmi2Real start_time, fmi2Boolean has_stop_time, fmi2Real stop_time)
{
  (void)has_tolerance, (void)tolerance;
  REQUIRE_MODE(instantiated);
  REQUIRE(isfinite(start_time) && (!has_stop_time || stop_time >= start_time),
          "expected a finite start time, and no stop time before it");
  Values *const values = &FMU->values;
  values->start_time = values->time = values->earliest_time = values->completed_time = start_time;
  values->stop_time = has_stop_time ? stop_time : HUGE_VAL;
  return fmi2OK;
}

fmi2Status fmi2EnterInitializationMode(fmi2Component c)
{
  REQUIRE_MODE(instantiated);
  FMU->values.mode = initializing;
  return fmi2OK;
}

fmi2Status fmi2ExitInitializationMode(fmi2Component c)
{
  REQUIRE_MODE(initializing);
  FMU->values.mode = FMU->type == fmi2CoSimulation ? step_complete : event_mode;
  return fmi2OK;
}

fmi2Status fmi2Terminate(fmi2Component c)
{
  REQUIRE_MODE(running);
  FMU->values.mode = terminated;
  return fmi2OK;
}

fmi2Status fmi2GetReal(fmi2Component c, const fmi2ValueReference vr[], size_t count, fmi2Real value[])
{
  REQUIRE_MODE(readable);
  for (size_t i = 0; i < count; ++i) {
    REQUIRE(vr[i] < references, "no variable has this value reference");
    const int at = (int)vr[i];
    if (at >= first_start && at < first_state) {
      value[i] = FMU->values.start[at - first_start];
    } else if (at < first_output) {
      value[i] = FMU->values.inputs[at];
    } else {
      REQUIRE(FMU->has_outputs || find_outputs(FMU), "the model's outputs are not finite");
      value[i] = at < first_state ? FMU->outputs[at - first_output] : FMU->states[at - first_state];
    }
  }
  return fmi2OK;
}

fmi2Status fmi2SetReal(fmi2Component c, const fmi2ValueReference vr[], size_t count,
                       const fmi2Real value[])
{
  REQUIRE_MODE(writable);
  Values *const values = &FMU->values;
  for (size_t i = 0; i < count; ++i) {
    REQUIRE(vr[i] < references, "no variable has this value reference");
    REQUIRE(isfinite(value[i]), "a value to set is not finite");
    const int at = (int)vr[i];
    if (at < first_output) {
      values->inputs[at] = value[i];
    } else {
      REQUIRE(at >= first_start && at < first_state && !(values->mode & running),
              "only inputs can be set, and starting states and parameters before the simulation");
      values->start[at - first_start] = value[i];
      *setting(&values->model, at - first_start) = (model_real)value[i];
    }
  }
  sample_if_due(FMU);
  return fmi2OK;
}

#define NO_VARIABLES(function, Type, modes) \
  fmi2Status function(fmi2Component c, const fmi2ValueReference vr[], size_t count, Type value[]) \
  { \
    (void)vr, (void)value; \
    REQUIRE_MODE(modes); \
    REQUIRE(count == 0, "all variables are Real"); \
    return fmi2OK; \
  }
NO_VARIABLES(fmi2GetInteger, fmi2Integer, readable)
NO_VARIABLES(fmi2GetBoolean, fmi2Boolean, readable)
NO_VARIABLES(fmi2GetString, fmi2String, readable)
NO_VARIABLES(fmi2SetInteger, const fmi2Integer, writable)
NO_VARIABLES(fmi2SetBoolean, const fmi2Boolean, writable)
NO_VARIABLES(fmi2SetString, const fmi2String, writable)

fmi2Status fmi2GetDirectionalDerivative(fmi2Component c, const fmi2ValueReference of[], size_t of_count,
                                        const fmi2ValueReference by[], size_t by_count,
                                        const fmi2Real seed[], fmi2Real result[])
{
  (void)of, (void)of_count, (void)by, (void)by_count, (void)seed, (void)result;
  return fail(FMU, __func__, "this FMU provides no derivatives");
}

/* A saved state is a copy of the values. */

fmi2Status fmi2DeSerializeFMUstate(fmi2Component c, const fmi2Byte bytes[], size_t size,
                                   fmi2FMUstate *state)
{
  REQUIRE(size == sizeof(Values), "a saved state has the wrong size");
  REQUIRE((*state = malloc(size)) != NULL, "there is no memory for a saved state");
  memcpy(*state, bytes, size);
  return fmi2OK;
}

fmi2Status fmi2GetFMUstate(fmi2Component c, fmi2FMUstate *state)
{
  REQUIRE(*state != NULL || (*state = malloc(sizeof(Values))) != NULL, "there is no memory for a saved state");
  memcpy(*state, &FMU->values, sizeof(Values));
  return fmi2OK;
}

fmi2Status fmi2SetFMUstate(fmi2Component c, fmi2FMUstate state)
{
  REQUIRE(state != NULL, "the saved state is null");
  memcpy(&FMU->values, state, sizeof(Values));
  FMU->has_outputs = 0;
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
  REQUIRE(state != NULL && size >= sizeof(Values), "expected a saved state, and room for it");
  memcpy(bytes, state, sizeof(Values));
  return fmi2OK;
}
)";

}  // namespace modcomb::detail
