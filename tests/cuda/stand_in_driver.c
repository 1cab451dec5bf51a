/* A stand-in for libcuda.so.1, so that numba-cuda's own host code runs with no card. It compiles
   and loads the kernel as usual; a launch then runs the translated PTX on the arguments as
   numba-cuda marshalled them. A call that is not known here fails. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

int launches, failing_launch = -1, failure = 719; /* CUDA_ERROR_LAUNCH_FAILED */
static __thread void *current;
static char context;

#define SETS(name, type, value) int name(type *out) { *out = (type)(value); return 0; }
#define SUCCEEDS(name) int name(void) { return 0; }
SUCCEEDS(cuInit) SUCCEEDS(cuCtxSynchronize) SUCCEEDS(cuStreamSynchronize) SUCCEEDS(cuLibraryUnload)
SUCCEEDS(cuDevicePrimaryCtxRelease) SUCCEEDS(cuModuleUnload)
SETS(cuDriverGetVersion, int, 13000) SETS(cuDeviceGetCount, int, 1) SETS(cuDeviceGet, int, 0)
SETS(cuCtxGetDevice, int, 0) SETS(cuDevicePrimaryCtxRetain, void *, &context)
SETS(cuCtxGetCurrent, void *, current) SETS(cuLibraryLoadData, void *, malloc(1))
SETS(cuLibraryGetModule, void *, malloc(1)) SETS(cuKernelGetAttribute, int, 128)
SETS(cuFuncGetAttribute, int, 128)

/* A kernel's handle is its name. */
int cuLibraryGetKernel(void **out, void *library, const char *name) { *out = strdup(name); return 0; }
int cuKernelGetFunction(void **out, void *kernel) { *out = kernel; return 0; }
int cuCtxSetCurrent(void *chosen) { current = chosen; return 0; }
int cuCtxPushCurrent(void *chosen) { current = chosen; return 0; }
int cuCtxPopCurrent(void **out) { if (out) *out = current; current = 0; return 0; }
int cuStreamGetCtx(void *stream, void **out) { *out = &context; return 0; }
int cuDeviceGetName(char *name, int size) { strncpy(name, "Stand-in card", size); return 0; }
int cuMemGetInfo(size_t *free, size_t *total) { *free = *total = 1UL << 33; return 0; }
int cuDeviceGetUuid(char *uuid) { memset(uuid, 7, 16); return 0; }
int cuDeviceGetAttribute(int *out, int which) { *out = which == 75 ? 8 : which == 76 ? 6 : 1; return 0; }
int cuGetErrorName(int code, const char **text) {
    *text = code == 2 ? "CUDA_ERROR_OUT_OF_MEMORY" : code == 719 ? "CUDA_ERROR_LAUNCH_FAILED" : "CUDA_ERROR_NOT_SUPPORTED";
    return 0;
}
int cuGetErrorString(int code, const char **text) { return cuGetErrorName(code, text); }

int cuLaunchKernelEx(const unsigned *grid_then_block, void *kernel, void **params, void **extra) {
    if (launches++ == failing_launch) return failure;
    const char *names[] = {"walk_kernel", "query_kernel", "shade_kernel", "strings_kernel"};
    const char *variables[] = {"WALK_KERNEL", "QUERY_KERNEL", "SHADE_KERNEL", "STRINGS_KERNEL"};
    const char *library = 0;
    for (int k = 0; k < 4; k++) if (strstr(kernel, names[k])) library = getenv(variables[k]);
    void (*launch)(void **, unsigned, unsigned) = dlsym(dlopen(library, RTLD_NOW), "launch");
    launch(params, grid_then_block[0], grid_then_block[3]);
    return 0;
}

static int unsupported(void) { return 801; }

int cuGetProcAddress_v2(const char *name, void **function, int version, unsigned long flags, int *found) {
    *function = dlsym(dlopen("libcuda.so.1", RTLD_NOW), name);
    if (!*function) *function = unsupported;
    if (found) *found = 0;
    return 0;
}
