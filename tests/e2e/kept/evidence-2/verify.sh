#!/bin/sh
cd "$(dirname "$0")" || exit
openssl cms -verify -binary -inform DER -in signature-1.p7s -nointern -certfile certificate-1.pem -CAfile certificate-1.pem -no-CApath -no-CAstore -attime 1753836060 -content signed-1.bin -out /dev/null || exit
