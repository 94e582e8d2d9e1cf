// Says of each library whether the one that was loaded is the one whose headers were used.
#include <boost/filesystem/path.hpp>
#include <curl/curl.h>
#include <openssl/crypto.h>
#include <spdlog/spdlog.h>
#include <sqlite3.h>

#include "note.pb.h"

int main() {
  Note sent, received;
  sent.set_text(boost::filesystem::path("a/../b").lexically_normal().string());
  if (!received.ParseFromString(sent.SerializeAsString())) return 1;
  spdlog::info("{} curl {} openssl {} sqlite {}", received.text(),
               curl_version_info(CURLVERSION_NOW)->version_num == LIBCURL_VERSION_NUM,
               OpenSSL_version_num() == OPENSSL_VERSION_NUMBER,
               sqlite3_libversion_number() == SQLITE_VERSION_NUMBER);
}
