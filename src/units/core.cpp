#include "core/huge_pages.cpp"
#include "core/tasks.cpp"
