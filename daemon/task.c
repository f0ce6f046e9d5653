#include "task.h"

#include <errno.h>
#include <stdlib.h>

#include "base/log.h"

enum {
	STACK_SIZE = 1 << 20
};

struct task {
	uv_async_t finished;
	pthread_t thread;
	bool threaded;
	void (*work)(void *context);
	void (*done)(void *context);
	void *context;
};

bool
task_create_thread(pthread_t *thread, void *(*run)(void *), void *context, struct error *error)
{
	pthread_attr_t attributes;

	pthread_attr_init(&attributes);
	pthread_attr_setstacksize(&attributes, STACK_SIZE);
	errno = pthread_create(thread, &attributes, run, context);
	bool ok = errno == 0 || FAIL_ERRNO(error, "cannot start a thread");
	pthread_attr_destroy(&attributes);
	return ok;
}

static void *
run_task(void *context)
{
	struct task *task = context;

	task->work(task->context);
	uv_async_send(&task->finished);
	return NULL;
}

static void
on_closed(uv_handle_t *handle)
{
	free(handle->data);
}

static void
on_finished(uv_async_t *handle)
{
	struct task *task = handle->data;

	if (task->threaded)
		pthread_join(task->thread, NULL);
	uv_close((uv_handle_t *)handle, on_closed);
	task->done(task->context);
}

void
task_start(uv_loop_t *loop, void (*work)(void *context), void (*done)(void *context), void *context)
{
	struct task *task = memory_zeroed(1, sizeof(*task));
	struct error error;

	*task = (struct task){ .work = work, .done = done, .context = context };
	uv_async_init(loop, &task->finished, on_finished);
	task->finished.data = task;
	task->threaded = task_create_thread(&task->thread, run_task, task, &error);
	if (!task->threaded) {
		log_line("%s", error.text);
		run_task(task);
	}
}
