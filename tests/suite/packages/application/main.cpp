#include <gtest/gtest.h>
#include <png.h>
#include <spdlog/spdlog.h>
#include <yaml-cpp/yaml.h>
#include <zlib.h>

TEST(Picture, IsEncoded) {
  png_image image{};
  image.version = PNG_IMAGE_VERSION;
  image.width = image.height = YAML::Load("side: 2")["side"].as<unsigned>();
  unsigned char pixels[4] = {0, 80, 160, 240}, file[256];
  png_alloc_size_t size = sizeof file;
  ASSERT_TRUE(png_image_write_to_memory(&image, file, &size, 0, pixels, 0, nullptr));
  spdlog::info("{}{}{} of side {} with zlib {}", char(file[1]), char(file[2]), char(file[3]),
               image.width, zlibVersion());
}

int main(int count, char** arguments) {
  testing::InitGoogleTest(&count, arguments);
  return RUN_ALL_TESTS();
}
