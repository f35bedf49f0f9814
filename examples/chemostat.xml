<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">
  <model id="chemostat" name="Algae on one nutrient in a chemostat">
    <listOfCompartments>
      <compartment id="vessel" spatialDimensions="3" size="2" constant="true"/>
    </listOfCompartments>
    <listOfSpecies>
      <species id="nutrient" compartment="vessel" initialConcentration="10" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="algae" compartment="vessel" initialAmount="0.2" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
    </listOfSpecies>
    <listOfParameters>
      <parameter id="flow" value="0.5" constant="true"/>
      <parameter id="feed" value="10" constant="true"/>
    </listOfParameters>
    <listOfReactions>
      <reaction id="supply" reversible="true">
        <listOfProducts>
          <speciesReference species="nutrient" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply><times/><ci>flow</ci><apply><minus/><ci>feed</ci><ci>nutrient</ci></apply></apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="growth" reversible="false">
        <listOfReactants>
          <speciesReference species="nutrient" stoichiometry="4" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="algae" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply><divide/>
              <apply><times/><ci>vessel</ci><ci>top</ci><ci>algae</ci><ci>nutrient</ci></apply>
              <apply><plus/><ci>half</ci><ci>nutrient</ci></apply>
            </apply>
          </math>
          <listOfLocalParameters>
            <localParameter id="top" value="1"/>
            <localParameter id="half" value="3"/>
          </listOfLocalParameters>
        </kineticLaw>
      </reaction>
      <reaction id="washout" reversible="false">
        <listOfReactants>
          <speciesReference species="algae" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply><times/><ci>flow</ci><ci>algae</ci></apply>
          </math>
        </kineticLaw>
      </reaction>
    </listOfReactions>
  </model>
</sbml>
