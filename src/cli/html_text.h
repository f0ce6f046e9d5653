/* HTML as plain text, for reading on a terminal. */
#ifndef CLI_HTML_TEXT_H
#define CLI_HTML_TEXT_H

#include "base/buffer.h"

/* HTML is UTF-8. With HIDE_LEGACY, Legacy Display is left out (RFC 9788 section 4.5.3.3). */
void html_text_append(struct buffer *out, struct bytes html, bool hide_legacy);

#endif
