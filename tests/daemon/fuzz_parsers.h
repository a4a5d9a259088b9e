/* A libFuzzer target for control requests and key files. It aborts when a parser breaks its word. */
#pragma once

#include <stddef.h>
#include <stdint.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);
