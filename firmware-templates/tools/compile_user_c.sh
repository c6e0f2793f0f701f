#!/bin/sh
# Compiles one file of your own C:  compile_user_c.sh HEADER COMPILER ARGUMENT...
#
# HEADER, a process's holdfast.h, is included first, so that the compiler checks the signature of
# each hook and function. It brings <stdbool.h> and <stdint.h>, which some files need, and which
# clash with the definitions in others. So the file gets the first choice of those two headers with
# which it has no errors. If it always has some, it gets the one with the fewest, so that the
# messages are about its real mistakes.
header=$1
shift
set -- "$@" -iquote "${header%/*}"
own_types="-include ${0%/*}/own_types.h"

best=
fewest=
for choice in "-include $header" "$own_types -DHF_OWN_BOOL" "$own_types -DHF_OWN_INTEGERS" \
    "$own_types -DHF_OWN_BOOL -DHF_OWN_INTEGERS"; do
    # A clash over `bool` can hide a real mistake, so it counts twice.
    # shellcheck disable=SC2086 # a choice is several words
    errors=$(LC_ALL=C "$@" $choice -fsyntax-only 2>&1 |
        awk '/^[^ ].* error: / { n++; if (/two or more data types/) n++ } END { print n + 0 }')
    if [ -z "$best" ] || [ "$errors" -lt "$fewest" ]; then
        best=$choice
        fewest=$errors
    fi
    [ "$errors" -gt 0 ] || break
done
# shellcheck disable=SC2086
exec "$@" $best
