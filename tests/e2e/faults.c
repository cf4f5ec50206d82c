// Preloaded, it makes this machine fail as those of a cluster do. QHL_FAULT names the fault, and it
// strikes files whose path holds QHL_FAULT_PATH.
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define NEXT(name) ((__typeof__(&name))dlsym(RTLD_NEXT, #name))

static int is(const char* fault) { return strcmp(getenv("QHL_FAULT"), fault) == 0; }

static int strikes(const char* fault, int file) {
  char link[64];
  char path[4096] = {0};
  snprintf(link, sizeof link, "/proc/self/fd/%d", file);
  return is(fault) && readlink(link, path, sizeof path - 1) > 0 && strstr(path, getenv("QHL_FAULT_PATH"));
}

static int failure(int cause) {
  errno = cause;
  return -1;
}

ssize_t pwrite(int file, const void* data, size_t size, off_t place) {
  return strikes("full", file) && place > 0 ? failure(ENOSPC) : NEXT(pwrite)(file, data, size, place);
}

ssize_t pread(int file, void* data, size_t size, off_t place) {
  static int reads = 0;
  const int stale = strikes("stale", file) || (strikes("stale once", file) && ++reads == 5);
  return stale ? failure(ESTALE) : NEXT(pread)(file, data, size, place);
}

int flock(int file, int how) {
  return strikes("no locks", file) ? failure(ENOSYS) : NEXT(flock)(file, how);
}

int close(int file) {
  const int fails = strikes("quota", file);
  const int result = NEXT(close)(file);
  return fails ? failure(EDQUOT) : result;
}

int fclose(FILE* stream) {
  const int fails = strikes("quota", fileno(stream));
  const int result = NEXT(fclose)(stream);
  return fails ? failure(EDQUOT) : result;
}
