#pragma once

// The C of an FMU's two interfaces, model exchange and co-simulation (sections 3.2 and 4.2 of the
// FMI 2.0 standard). It follows the code of fmu_source.hpp.

namespace modcomb::detail {

inline constexpr const char* fmu_model_exchange = R"(
/* Model exchange. There are no continuous states, and each sample period begins with a time event. */

static double start_of_period(const Values *values, double number)
{
  return values->start_time + number * period;
}

/* An integrator may try times beyond the next event or the stop time, so nothing is computed here. */
fmi2Status fmi2SetTime(fmi2Component c, fmi2Real time)
{
  REQUIRE_MODE(event_mode | continuous_mode);
  Values *const values = &FMU->values;
  REQUIRE(isfinite(time) && time >= values->earliest_time - rounding(values, period),
          "expected no time before the last event, or before the last but one completed step");
  values->time = time;
  values->phase = time - start_of_period(values, values->periods);
  return fmi2OK;
}

fmi2Status fmi2CompletedIntegratorStep(fmi2Component c, fmi2Boolean is_final, fmi2Boolean *has_event,
                                       fmi2Boolean *terminates)
{
  (void)is_final;
  REQUIRE_MODE(continuous_mode);
  Values *const values = &FMU->values;
  REQUIRE(values->time <= values->stop_time + rounding(values, period), "the time is past the stop time");
  values->earliest_time = fmax(values->earliest_time, values->completed_time);
  values->completed_time = values->time;
  *has_event = values->phase + rounding(values, period) >= period;
  *terminates = 0;
  return fmi2OK;
}

fmi2Status fmi2EnterEventMode(fmi2Component c)
{
  REQUIRE_MODE(event_mode | continuous_mode);
  Values *const values = &FMU->values;
  REQUIRE(values->time <= values->stop_time + rounding(values, period), "the time is past the stop time");
  values->mode = event_mode;
  values->earliest_time = values->time;
  advance(FMU);
  sample_if_due(FMU);
  return fmi2OK;
}

fmi2Status fmi2NewDiscreteStates(fmi2Component c, fmi2EventInfo *info)
{
  REQUIRE_MODE(event_mode);
  /* The master of a purely discrete FMU may have set the time without leaving event mode. */
  if (fmi2EnterEventMode(c) != fmi2OK) return fmi2Error;
  memset(info, 0, sizeof *info);
  info->nextEventTimeDefined = 1;
  info->nextEventTime = start_of_period(&FMU->values, FMU->values.periods + 1);
  return fmi2OK;
}

fmi2Status fmi2EnterContinuousTimeMode(fmi2Component c)
{
  REQUIRE_MODE(event_mode);
  FMU->values.mode = continuous_mode;
  return fmi2OK;
}

#define NO_STATES(function, Type, modes) \
  fmi2Status function(fmi2Component c, Type value[], size_t count) \
  { \
    (void)value; \
    REQUIRE_MODE(FMU->type == fmi2ModelExchange ? (modes) : 0); \
    REQUIRE(count == 0, "this FMU has no continuous states and no event indicators"); \
    return fmi2OK; \
  }
NO_STATES(fmi2SetContinuousStates, const fmi2Real, continuous_mode)
NO_STATES(fmi2GetContinuousStates, fmi2Real, readable)
NO_STATES(fmi2GetDerivatives, fmi2Real, readable)
NO_STATES(fmi2GetEventIndicators, fmi2Real, readable)
NO_STATES(fmi2GetNominalsOfContinuousStates, fmi2Real, instantiated | readable)
)";

inline constexpr const char* fmu_co_simulation = R"(
/* Co-simulation. The communication step may have any length. */

/* The phase adds up the lengths, and is set to zero where a step ends a period. So the rounding
 * errors of the master's clock never add up to a sample. */
fmi2Status fmi2DoStep(fmi2Component c, fmi2Real time, fmi2Real length, fmi2Boolean is_final)
{
  (void)is_final;
  REQUIRE_MODE(step_complete);
  REQUIRE(length > 0 && isfinite(length), "expected a finite step above 0");
  Values *const values = &FMU->values;
  const double expected = values->time;
  values->time = time + length;
  const double tolerance = rounding(values, length);
  REQUIRE(isfinite(time) && fabs(time - expected) <= tolerance, "expected the step to begin where the last one ended");
  REQUIRE(values->time <= values->stop_time + tolerance, "the step ends past the stop time");
  values->phase += length;
  advance(FMU);
  if (fabs(values->phase) <= tolerance && fabs(values->phase) < length / 2) values->phase = 0;
  return fmi2OK;
}

fmi2Status fmi2CancelStep(fmi2Component c) { return fail(FMU, __func__, "no step is ever pending"); }

#define NO_DERIVATIVES(function, Type, modes) \
  fmi2Status function(fmi2Component c, const fmi2ValueReference vr[], size_t count, \
                      const fmi2Integer order[], Type value[]) \
  { \
    (void)vr, (void)order, (void)value; \
    REQUIRE_MODE(FMU->type == fmi2CoSimulation ? (modes) : 0); \
    REQUIRE(count == 0, "this FMU takes and gives no derivatives"); \
    return fmi2OK; \
  }
NO_DERIVATIVES(fmi2SetRealInputDerivatives, const fmi2Real, writable)
NO_DERIVATIVES(fmi2GetRealOutputDerivatives, fmi2Real, step_complete | terminated | failed)

/* No step is ever pending or discarded, so there is no status to give. */
#define NO_STATUS(function, Type) \
  fmi2Status function(fmi2Component c, const fmi2StatusKind kind, Type *value) \
  { \
    (void)kind, (void)value; \
    REQUIRE_MODE(FMU->type == fmi2CoSimulation ? step_complete | terminated : 0); \
    return fmi2Discard; \
  }
NO_STATUS(fmi2GetStatus, fmi2Status)
NO_STATUS(fmi2GetRealStatus, fmi2Real)
NO_STATUS(fmi2GetIntegerStatus, fmi2Integer)
NO_STATUS(fmi2GetBooleanStatus, fmi2Boolean)
NO_STATUS(fmi2GetStringStatus, fmi2String)
)";

}  // namespace modcomb::detail
