<gendarme>
  <ruleset name="default">
    <!-- It takes each step of a fluent call for a new object. -->
    <rules include="*" exclude="EnsureLocalDisposalRule" from="Gendarme.Rules.Correctness.dll" />
    <rules include="*" from="Gendarme.Rules.Concurrency.dll" />
    <!-- Counts become array lengths, a bool* is not marshalled, and all imports are in Native. -->
    <rules include="*" from="Gendarme.Rules.Interoperability.dll"
           exclude="DoNotAssumeIntPtrSizeRule | MarshalBooleansInPInvokeDeclarationsRule | CentralizePInvokesIntoNativeMethodsTypeRule" />
  </ruleset>
</gendarme>
