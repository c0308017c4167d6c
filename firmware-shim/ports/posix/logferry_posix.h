#ifndef LOGFERRY_POSIX_H
#define LOGFERRY_POSIX_H

#ifdef __cplusplus
extern "C" {
#endif

/* Writes all that is queued to a file descriptor, from one thread only. Returns 0, or -1 with errno set; the bytes that
 * could not be written then go first at the next call. */
int lf_posix_flush(int fd);

#ifdef __cplusplus
}
#endif

#endif
