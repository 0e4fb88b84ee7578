export const OCPP_CHOICES = ['mixed', '1.6', '2.0.1'] as const;
export type OcppChoice = (typeof OCPP_CHOICES)[number];
