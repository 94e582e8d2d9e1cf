#pragma once

#include <string>

inline std::string banner(const std::string& text) {
    const std::string rule = "+" + std::string(text.size() + 2, '-') + "+\n";
    return rule + "| " + text + " |\n" + rule;
}
