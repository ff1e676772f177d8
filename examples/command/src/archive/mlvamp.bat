@echo off
rem The mlvamp command. It needs Java 17 or later. JAVA_OPTS goes to the JVM.
rem This launcher is untested.
setlocal

rem Without these, DJL contacts a cloud metadata address as an engine starts.
set DJL_OFFLINE=true
set OPT_OUT_TRACKING=true
rem The solver splits batches across threads itself, so OpenBLAS needs no pool.
set OPENBLAS_NUM_THREADS=1

set "JAVA=java"
if defined JAVA_HOME set "JAVA=%JAVA_HOME:"=%\bin\java"
"%JAVA%" "@%~dp0jvm.options" %JAVA_OPTS% -cp "%~dp0..\lib\*" ai.djl.mlvamp.command.Main %*
exit /b %ERRORLEVEL%
