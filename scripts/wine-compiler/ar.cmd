@"%WINE_ZIG%\zig.exe" ar %*
