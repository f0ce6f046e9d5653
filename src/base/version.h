#ifndef BASE_VERSION_H
#define BASE_VERSION_H

#define MAILPROOF_RELEASE "0.1.0"

#endif
