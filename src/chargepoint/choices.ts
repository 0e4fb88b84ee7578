export const OCPP_CHOICES = ['mixed', '1.6', '2.0.1', '2.1'] as const;
export type OcppChoice = (typeof OCPP_CHOICES)[number];

/** What drivers tell the gateway, from the most to the least. */
export const DRIVER_KINDS = ['exact', 'departure', 'standing'] as const;
export type DriverKind = (typeof DRIVER_KINDS)[number];

export const CAR_KINDS = ['measured', 'ideal'] as const;
export type CarKind = (typeof CAR_KINDS)[number];
