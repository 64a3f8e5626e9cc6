// Boost.JSON's own code, which must be compiled in exactly one file.
#include <boost/json/src.hpp>
