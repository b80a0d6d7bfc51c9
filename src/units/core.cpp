#include "core/huge_pages.cpp"
