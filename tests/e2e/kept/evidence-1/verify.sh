#!/bin/sh
cd "$(dirname "$0")" || exit
gpgv --keyring ./certificate-1.gpg signature-1.sig signed-1.bin || exit
