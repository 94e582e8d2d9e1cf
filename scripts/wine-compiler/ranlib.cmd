@"%WINE_ZIG%\zig.exe" ranlib %*
