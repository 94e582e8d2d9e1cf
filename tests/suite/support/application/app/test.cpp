#include <fmt/core.h>
#include <gtest/gtest.h>
#include <settings.h>

TEST(Settings, SumsASequence) { EXPECT_EQ(sum_of_yaml("- 1\n- 2\n"), 3); }

TEST(Format, PadsANumber) { EXPECT_EQ(fmt::format("{:03}", 7), "007"); }
