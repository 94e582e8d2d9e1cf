#pragma once

int sum_of_yaml(const char* sequence);
