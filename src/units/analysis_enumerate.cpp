#include "analysis/enumerate/continuum.cpp"
#include "analysis/enumerate/corrector.cpp"
#include "analysis/enumerate/deflation.cpp"
#include "analysis/enumerate/search.cpp"
