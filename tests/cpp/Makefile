# Builds the tests of the C++ components into the current folder. tools/test-platforms gives it
# PROJECT, the compiler, and the folders of Eigen's, doctest's and R's headers.
UNITS = core linalg graph problem methods minimise minimise_integer
OBJECTS = $(UNITS:%=%.o) $(notdir $(patsubst %.cpp,%.o,$(wildcard $(PROJECT)/tests/cpp/*.cpp)))
VPATH = $(PROJECT)/src/units $(PROJECT)/tests/cpp
CPPFLAGS += -I$(PROJECT)/src -DNDEBUG -DEIGEN_DONT_PARALLELIZE
CXXFLAGS += -std=c++17 -O2 -Wall -Werror -pthread

components.exe: $(OBJECTS)
	$(CXX) $(CXXFLAGS) -static $^ -o $@
