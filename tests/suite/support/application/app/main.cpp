// Uses every library once, and prints the versions that it was built with.

#include <nlohmann/json.hpp>
#include <settings.h>
#include <spdlog/spdlog.h>
#include <uv.h>

int main() {
    const int total = sum_of_yaml("[12, 13, 17]");
    const nlohmann::json answer = {{"total", total}};
    spdlog::set_pattern("%v");
    spdlog::info("{} fmt {} spdlog {} libuv {}", answer.dump(), FMT_VERSION, SPDLOG_VERSION,
                 uv_version_string());
}
