@"%WINE_ZIG%\zig.exe" clang --target=x86_64-w64-mingw32 --sysroot=Z:/usr -resource-dir "%WINE_ZIG%\lib" %*
