/* Preloaded by test_sites.py: a file system without locks, or one that reports a lost write only
 * when the file is closed. */
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

int flock(int file, int operation) {
  if (getenv("NO_LOCKS") == NULL) return (int)syscall(SYS_flock, file, operation);
  errno = ENOLCK;
  return -1;
}

int close(int file) {
  const char* name = getenv("LOSE_ON_CLOSE");
  char link[64];
  char path[4096] = "";
  struct stat status;
  snprintf(link, sizeof link, "/proc/self/fd/%d", file);
  const int lost = name != NULL && readlink(link, path, sizeof path - 1) > 0 &&
                   strstr(path, name) != NULL && fstat(file, &status) == 0 && status.st_size > 0;
  const int result = (int)syscall(SYS_close, file);
  if (!lost) return result;
  errno = EDQUOT;
  return -1;
}
