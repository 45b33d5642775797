<?xml version="1.0" encoding="utf-8"?>
<testsuites tests="1" failures="0" errors="0"><testsuite name="closecall" tests="1" failures="0" errors="0" time="0.452">
<testcase classname="aeb.threats" name="cut_in cut_in_0_0 sim=embedded sensors=default seed=1367266341" time="0.452"/></testsuite></testsuites>