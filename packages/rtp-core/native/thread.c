// How Linux schedules the calling thread. src/thread.ts is the other half.
#include <sys/syscall.h>
#include <unistd.h>

#include "addon.h"

/** The first version of the kernel's sched_attr, which older C libraries do not declare. */
typedef struct {
  uint32_t size, policy;
  uint64_t flags;
  int32_t nice;
  uint32_t priority;
  uint64_t runtime_ns, deadline_ns, period_ns;
} Scheduling;

enum { ORDINARY_POLICY = 0 };

/** setTimeSlice(microseconds). A policy that the operator has chosen, such as a real-time one, is left alone. */
static napi_value set_time_slice(napi_env env, napi_callback_info info) {
  napi_value argument;
  size_t argc = 1;
  uint32_t slice_us;
  Scheduling scheduling = {0};
  napi_get_cb_info(env, info, &argc, &argument, NULL, NULL);
  if (napi_get_value_uint32(env, argument, &slice_us) != napi_ok) return throw_misuse(env, "Expected microseconds");
  if (syscall(SYS_sched_getattr, 0, &scheduling, sizeof scheduling, 0) || scheduling.policy != ORDINARY_POLICY) return NULL;
  scheduling.runtime_ns = 1000ull * slice_us;
  syscall(SYS_sched_setattr, 0, &scheduling, 0);
  return NULL;
}

void export_thread(napi_env env, napi_value exports) { export_function(env, exports, "setTimeSlice", set_time_slice); }
