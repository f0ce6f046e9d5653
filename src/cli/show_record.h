/* Printing a record that came over the socket, for show and watch. */
#ifndef CLI_SHOW_RECORD_H
#define CLI_SHOW_RECORD_H

#include <jansson.h>

#include "base/error.h"

/* As a line of JSON, or as text for people. False if RECORD is not one. */
bool show_record(const json_t *record, bool json, struct error *error);

#endif
