/* Writing verdicts back as IMAP keywords. */
#ifndef DAEMON_KEYWORDS_H
#define DAEMON_KEYWORDS_H

#include "sync.h"

/* Makes the selected folder's keywords agree with the index, which must hold all its verdicts. */
bool keywords_update(struct sync *sync);

#endif
