/* Blocking work on a thread of its own, with the result handed back to the loop. */
#ifndef DAEMON_TASK_H
#define DAEMON_TASK_H

#include <pthread.h>

#include <uv.h>

#include "base/error.h"

/*
 * WORK runs on a new thread, then DONE on the loop, which stays alive until then. There is no pool:
 * the scheduler bounds the tasks for each server, so a dead one cannot use up another's threads.
 * If no thread can be had, WORK runs on the loop instead.
 */
void task_start(uv_loop_t *loop, void (*work)(void *context), void (*done)(void *context),
                void *context);

/* pthread_create with a modest stack. */
bool task_create_thread(pthread_t *thread, void *(*run)(void *), void *context,
                        struct error *error);

#endif
