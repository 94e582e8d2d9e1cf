@"%~dp0cc.cmd" --driver-mode=g++ %*
