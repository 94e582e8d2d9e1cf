#include "greeting.h"

#include <banner.h>

std::string greeting(const std::string& name) { return banner("Hello, " + name + "!"); }
