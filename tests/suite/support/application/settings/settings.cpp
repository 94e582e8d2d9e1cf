#include "settings.h"

#include <yaml-cpp/yaml.h>

int sum_of_yaml(const char* sequence) {
    int sum = 0;
    for (const auto& item : YAML::Load(sequence)) sum += item.as<int>();
    return sum;
}
