@rem Called before each custom command, in the shell that goes on to run the command.
@rem larder's exit code names the file that has the command's variables. See entering.rs.
@"%~dp0larder.exe" hook "%~dp0." enter
@if %ERRORLEVEL% EQU 0 exit /b 0
@set "_larder_join=%~dp0join-%ERRORLEVEL%.cmd"
@if not exist "%_larder_join%" exit /b 1
@call "%_larder_join%"
@del "%_larder_join%"
@set "_larder_join="
@exit /b 0
