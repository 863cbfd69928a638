#include "addon.h"

void export_function(napi_env env, napi_value exports, const char *name, napi_callback function) {
  napi_value value;
  if (napi_create_function(env, name, NAPI_AUTO_LENGTH, function, NULL, &value) != napi_ok) return;
  napi_set_named_property(env, exports, name, value);
}

NAPI_MODULE_INIT() {
#ifdef __linux__
  export_udp(env, exports);
  export_thread(env, exports);
#endif
  export_cipher(env, exports);
  export_dtls(env, exports);
  return exports;
}
