/* Likely causes of a signature that does not match. They are only named: nothing is repaired. */
#ifndef VERIFY_DAMAGE_H
#define VERIFY_DAMAGE_H

#include "verify/inquiry.h"
#include "verify/layer.h"

void damage_explain(struct inquiry *inquiry, const struct layer *layer);

#endif
