// The tests of the C++ components, as one program that needs no R. tools/test-platforms builds it
// for Linux, for Windows and for arm64.
#define DOCTEST_CONFIG_IMPLEMENT_WITH_MAIN
#include <doctest/doctest.h>
